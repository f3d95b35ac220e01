// One thread a file counts words into its own Dictionary; Main looks the words up in all of them.
// args: first/texts
// report: nodes.every(n => n.id === 0 || n.threadsRun > 0)
string[] files = Directory.GetFiles(args[0], "*.txt");
Array.Sort(files, StringComparer.Ordinal);
var counts = new Dictionary<string, int>[files.Length];
var threads = files.Select((file, index) => new Thread(() => counts[index] = CountWords(file))).ToArray();
foreach (var thread in threads) thread.Start();
foreach (var thread in threads) thread.Join();

for (int i = 0; i < files.Length; i++)
    Console.WriteLine($"{Path.GetFileName(files[i]),-26}{counts[i].Values.Sum(),8:N0} words, \"class\" {counts[i].GetValueOrDefault("class")} times");

var commonest = counts.SelectMany(count => count)
    .Where(pair => pair.Key.Length > 6)
    .GroupBy(pair => pair.Key, pair => pair.Value)
    .Select(group => (Word: group.Key, Total: group.Sum()))
    .OrderByDescending(entry => entry.Total).ThenBy(entry => entry.Word, StringComparer.Ordinal)
    .Take(10);
foreach (var (word, total) in commonest) Console.WriteLine($"{total,6} {word}");

static Dictionary<string, int> CountWords(string path)
{
    var count = new Dictionary<string, int>();
    foreach (string line in File.ReadLines(path))
        foreach (string word in line.Split([' ', '\t', '.', ',', ';', ':', '(', ')'], StringSplitOptions.RemoveEmptyEntries))
            if (word.All(char.IsAsciiLetter))
                count[word.ToLowerInvariant()] = count.GetValueOrDefault(word.ToLowerInvariant()) + 1;
    return count;
}
