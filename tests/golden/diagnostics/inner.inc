LITERAL size = quarter(8);
