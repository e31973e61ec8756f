from rvspec.cli.main import main

main()
