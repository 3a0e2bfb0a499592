from symlevy.cli.main import main

raise SystemExit(main())
