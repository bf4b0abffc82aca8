"""Times the servo and the gait tier on prepared bus replies."""
