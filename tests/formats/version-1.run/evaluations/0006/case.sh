[ 6 != 4 ] || exit 3
echo mass = 3.49399107873
echo stress = 2.50501748429
