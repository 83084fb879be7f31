from coral_rs.cli import main

main()
