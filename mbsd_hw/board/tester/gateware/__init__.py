"""The tester in hardware. `tester.Tester` joins the other parts."""
