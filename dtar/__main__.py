from dtar.cli import main

main()
