// Recursion, branches and bounds checks on an int array.
Kernel(10_000);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(6_000_000);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static long Kernel(int length)
{
    var values = new int[length];
    uint state = 1;
    for (int i = 0; i < length; i++) values[i] = (int)((state = state * 1664525 + 1013904223) >> 1);
    Sort(values, 0, length - 1);
    long hash = 0;
    foreach (int value in values) hash = hash * 31 + value;
    return hash;
}

static void Sort(int[] values, int low, int high)
{
    if (low >= high) return;
    int pivot = values[(low + high) / 2], i = low, j = high;
    while (i <= j)
    {
        while (values[i] < pivot) i++;
        while (values[j] > pivot) j--;
        if (i <= j) { (values[i], values[j]) = (values[j], values[i]); i++; j--; }
    }
    Sort(values, low, j);
    Sort(values, i, high);
}
