from jesm.cli import main

main()
