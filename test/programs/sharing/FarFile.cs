// Another node reads a file ahead, and still sees each write that it has been told of.
// nodes: 2
// flags: --partitioner partitioners/last-node.mjs
// report: nodes[1].messagesSent < 300
string path = Path.GetTempFileName();
File.WriteAllLines(path, Enumerable.Range(0, 400_000).Select(i => $"line {i}"));
using var asked = new SemaphoreSlim(0);
using var written = new SemaphoreSlim(0);

var thread = new Thread(() =>
{
    Console.WriteLine(File.ReadLines(path).Sum(line => long.Parse(line[5..])));
    using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
    var block = new byte[100];
    for (int i = 0; i < 10; i++) file.ReadExactly(block);
    asked.Release();
    written.Wait();
    file.ReadExactly(block);
    Console.WriteLine(System.Text.Encoding.ASCII.GetString(block, 0, 7));
});
thread.Start();
asked.Wait();
using (var file = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite))
{
    file.Position = 1000;
    file.Write("changed"u8);
}
written.Release();
thread.Join();
File.Delete(path);
