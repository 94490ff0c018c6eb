from fieldbook.cli import main

main()
