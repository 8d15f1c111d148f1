int total, table[100];

int pNUMBER(
  int a, int b)
{
  int i, sum;
  sum = a + NUMBER;
  i = 0;
  while (i < b)
  {
    if (table[i] > sum)
      sum = sum + table[i] * 3;
    else
      sum = sum - (i & 7);
    table[i] = sum ^ total;
    i = i + 1;
  }
  total = total + sum;
  if (sum < 0) return pPREVIOUS(b, a);
  return sum;
}

