[ 9 != 4 ] || exit 3
echo mass = 7.01868779709
echo stress = 0.633762019397
