from brightrate.cli import main

main()
