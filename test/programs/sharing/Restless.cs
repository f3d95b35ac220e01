// A plug-in moves objects at every chance, while threads hold their locks, wait on them and run their methods.
// nodes: 3
// flags: --partitioner partitioners/restless.mjs
// report: sum('migratedIn') >= 20
var buffer = new BoundedBuffer(2);
var sums = new long[2];
var threads = new List<Thread>();
for (int i = 0; i < 2; i++)
{
    int id = i;
    threads.Add(new Thread(() => { for (int n = 1; n <= 300; n++) buffer.Put(n * (id + 1)); }));
    threads.Add(new Thread(() => { for (int n = 0; n < 300; n++) sums[id] += buffer.Take(); }));
}
threads.ForEach(thread => thread.Start());
threads.ForEach(thread => thread.Join());
Console.WriteLine($"{sums.Sum()} in {buffer.Operations} operations");

class BoundedBuffer(int capacity)
{
    readonly Queue<int> items = new();
    public int Operations;

    public void Put(int item)
    {
        lock (this)
        {
            while (items.Count == capacity) Monitor.Wait(this);
            items.Enqueue(item);
            Operations++;
            Monitor.PulseAll(this);
        }
    }

    public int Take()
    {
        lock (this)
        {
            while (items.Count == 0) Monitor.Wait(this);
            Operations++;
            Monitor.PulseAll(this);
            return items.Dequeue();
        }
    }
}
