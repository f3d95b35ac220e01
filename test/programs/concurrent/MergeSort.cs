// Fork and join: tasks sort neighbouring slices of one array of structs through spans, and merge them.
var random = new Random(5);
var entries = Enumerable.Range(0, 30_000).Select(index => new Entry(random.Next(5000), $"item {index}")).ToArray();
var scratch = new Entry[entries.Length];
Sort(0, entries.Length);
Console.WriteLine(entries.Zip(entries.Skip(1)).All(pair => pair.First.CompareTo(pair.Second) < 0));
Console.WriteLine($"{entries[0]} {entries[15_000]} {entries[^1]}");

void Sort(int start, int end)
{
    if (end - start < 2000)
    {
        entries.AsSpan(start..end).Sort();
        return;
    }
    int middle = (start + end) / 2;
    Parallel.Invoke(() => Sort(start, middle), () => Sort(middle, end));
    for (int left = start, right = middle, at = start; at < end; at++)
        scratch[at] = right == end || (left < middle && entries[left].CompareTo(entries[right]) < 0) ? entries[left++] : entries[right++];
    Array.Copy(scratch, start, entries, start, end - start);
}

readonly record struct Entry(int Key, string Name) : IComparable<Entry>
{
    public int CompareTo(Entry other) => Key != other.Key ? Key - other.Key : string.CompareOrdinal(Name, other.Name);
}
