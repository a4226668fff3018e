from smaclamp.cli import main

main()
