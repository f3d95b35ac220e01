// One node writes a file behind. Another finds each write that it has been told of, and a full device still throws.
// nodes: 3
// flags: --partitioner partitioners/threads-apart.mjs
// report: nodes[1].threadsRun > 0 && nodes[1].messagesSent < 2000
string path = Path.GetTempFileName();
var gate = new object();
long told = 0;
bool isDone = false;

var writer = new Thread(() =>
{
    using var file = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
    for (int i = 0; i < 20_000; i++)
    {
        file.Write(BitConverter.GetBytes(i));
        if (i % 2000 == 1999) lock (gate) told = file.Position;
    }
    file.Position = 40;
    file.Write(BitConverter.GetBytes(-1));
    Console.WriteLine(file.Length);
    lock (gate) isDone = true;

    using var full = new FileStream("/dev/full", FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
    int failures = 0;
    for (int i = 0; i < 5; i++)
    {
        try { full.WriteByte(1); }
        catch (IOException) { failures++; }
    }
    Console.WriteLine($"{failures} failures");
});
var reader = new Thread(() =>
{
    for (bool isLast = false; !isLast; Thread.Sleep(10))
    {
        long least;
        lock (gate) (least, isLast) = (told, isDone);
        if (new FileInfo(path).Length < least) Console.WriteLine("a write is missing");
    }
});
writer.Start();
reader.Start();
writer.Join();
reader.Join();
Console.WriteLine(File.ReadAllBytes(path).Chunk(4).Sum(bytes => (long)BitConverter.ToInt32(bytes)));
File.Delete(path);
