// 2.4 GB of shared garbage, all of it in cycles that span nodes, is collected.
// nodes: 3
// flags: --partitioner round-robin
// report: nodes.every(n => n.peakHeapBytes < 600e6)
long checksum = 0;
for (int round = 0; round < 600; round++)
{
    var here = new Parcel(round);
    var thread = new Thread(() => here.Other = new Parcel(here.Payload[^1] + 1) { Other = here });
    thread.Start();
    thread.Join();
    checksum += here.Other.Payload[^1] + here.Other.Other.Payload[^1];
}
Console.WriteLine(checksum);

class Parcel
{
    public readonly int[] Payload = new int[500_000];
    public Parcel Other;

    public Parcel(int mark) => Payload[^1] = mark;
}
