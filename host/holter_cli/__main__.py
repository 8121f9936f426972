from holter_cli.main import main

main()
