// A 16 MB string goes to a node once, however often the object that holds it is fetched again.
// nodes: 2
// flags: --partitioner partitioners/last-node.mjs
// report: sum('bytesSent') < 20e6
string text = new('a', 8_000_000);
int position = 0;
long total = 0;
for (; position < 20; position++)
{
    var thread = new Thread(() => total += text[position * 1000]);
    thread.Start();
    thread.Join();
}
Console.WriteLine(total);
