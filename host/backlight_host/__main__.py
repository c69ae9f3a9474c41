from backlight_host.cli import main

main()
