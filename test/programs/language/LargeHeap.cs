// More than 4 GiB is live, in one array and in several. Only a few of its pages are touched.
// nodes: 1,2
// flags: --max-heap 8G
var huge = new long[600_000_000];
var parts = Enumerable.Range(0, 4).Select(_ => new byte[400 << 20]).ToList();
var names = Enumerable.Range(0, 20_000).ToDictionary(number => $"name {number}");
var writer = new Thread(() =>
{
    for (int i = huge.Length - 1000; i < huge.Length; i++) huge[i] = i;
    huge.AsSpan(huge.Length - 500).CopyTo(huge.AsSpan(300_000_000));
    foreach (var part in parts) part[^1] = (byte)names["name 77"];
});
writer.Start();
writer.Join();
GC.Collect();
Console.WriteLine($"{huge[^1]} {huge[300_000_499]} {huge[^1001]} {parts.Sum(part => part[^1])} {names.Keys.Max()}");
Console.WriteLine(GC.GetTotalMemory(false) > 6_000_000_000);
unsafe
{
    fixed (long* first = huge, last = &huge[^1]) Console.WriteLine((byte*)last - (byte*)first);
}
