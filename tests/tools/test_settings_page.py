from microstride import settings_page


def test_the_settings_page_is_up_to_date():
    assert settings_page.PATH.read_text() == settings_page.text(), "run python -m microstride.settings_page"
