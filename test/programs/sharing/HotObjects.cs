// The report names what threads wait for as the program does, with its line.
// nodes: 2
// flags: --partitioner partitioners/far-threads.mjs --stats
// report: hotspots.objects.some(each => each.name === 'gate' && each.use === 'lock' && each.source.endsWith('HotObjects.cs:18'))
// report: hotspots.objects.some(each => each.name === 'Totals.Hits' && each.use === 'atomic' && each.source.endsWith(':21'))
// report: hotspots.objects.some(each => each.name === 'Totals.Log' && each.use === 'queue' && each.source.endsWith(':22'))
using System.Collections.Concurrent;

var gate = new object();
var totals = new Totals();
var turns = new Barrier(2);
int guarded = 0;

void Run()
{
    for (int i = 0; i < 400; i++)
    {
        lock (gate) guarded++;
        turns.SignalAndWait();
    }
    for (int i = 0; i < 900; i++) Interlocked.Increment(ref totals.Hits);
    for (int i = 0; i < 900; i++) totals.Log.Enqueue(i);
}

var thread = new Thread(Run);
thread.Start();
Run();
thread.Join();
Console.WriteLine($"{guarded} {totals.Hits} {totals.Log.Count}");

class Totals
{
    public int Hits;
    public readonly ConcurrentQueue<int> Log = new();
}
