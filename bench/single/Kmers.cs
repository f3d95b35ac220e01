// Dictionaries with integer and string keys.
Kernel(20_000);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(4_000_000);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static string Kernel(int length)
{
    var random = new Random(5);
    string genome = string.Create(length, random, (letters, source) => { foreach (ref char letter in letters) letter = "ACGT"[source.Next(4)]; });
    var packed = new Dictionary<long, int>();
    var spelled = new Dictionary<string, int>();
    long window = 0;
    for (int i = 0; i < length; i++)
    {
        window = (window << 2 | (long)(genome[i] >> 1 & 3)) & 0x3FFFF;
        packed[window] = packed.GetValueOrDefault(window) + 1;
        if (i < 6) continue;
        string word = genome.Substring(i - 6, 6);
        spelled[word] = spelled.TryGetValue(word, out int count) ? count + 1 : 1;
    }
    return $"{packed.Count} {packed.Values.Max()} {spelled.Count} {spelled.Values.Max()}";
}
