// Threads format text with pooled buffers and a shared Regex, and write it to one file and one memory stream.
using System.Buffers;
using System.Text;
using System.Text.RegularExpressions;

string path = Path.GetTempFileName();
var pattern = new Regex(@"(?<word>[a-z]+)-(?<number>\d+)");
var memory = new MemoryStream();
using var counts = new ThreadLocal<int>(trackAllValues: true);
using (TextWriter log = TextWriter.Synchronized(new StreamWriter(path)))
{
    var threads = Enumerable.Range(0, 3).Select(worker => new Thread(() =>
    {
        for (int entry = 0; entry < 12; entry++)
        {
            string line = pattern.Replace($"job-{worker}{entry:00}", "${number}:${word}");
            log.WriteLine(line);
            byte[] buffer = ArrayPool<byte>.Shared.Rent(64);
            int length = Encoding.UTF8.GetBytes(line + "é\n", buffer);
            lock (memory) memory.Write(buffer, 0, length);
            ArrayPool<byte>.Shared.Return(buffer);
            counts.Value++;
        }
    })).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
}
Console.WriteLine(string.Join(' ', File.ReadAllLines(path).Order(StringComparer.Ordinal)));
Console.WriteLine(string.Join(' ', Encoding.UTF8.GetString(memory.ToArray()).Split('\n').Order(StringComparer.Ordinal)));
Console.WriteLine(string.Join(' ', counts.Values));
File.Delete(path);
