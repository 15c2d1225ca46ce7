from ibm1_spark.cli import main

raise SystemExit(main())
