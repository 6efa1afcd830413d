"""Do the records agree with each other? These checks hold each against other records and the contract."""
