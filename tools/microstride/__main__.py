from microstride.cli import main

main()
