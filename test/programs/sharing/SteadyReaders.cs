// Threads that read each other's objects at every step are sent the changes, and stop fetching them.
// nodes: 3
// report: nodes.every(node => node.objectsFetched < 6000)
const int Workers = 3, Count = 600, Steps = 60;
Cell[] cells = [.. Enumerable.Range(0, Count).Select(id => new Cell { Value = id })];
var field = new double[12_000];
using var barrier = new Barrier(Workers);
var threads = Enumerable.Range(0, Workers).Select(worker => new Thread(() =>
{
    for (int step = 0; step < Steps; step++)
    {
        long sum = cells.Sum(cell => cell.Value + cell.Label.Length) + (long)field.Sum();
        barrier.SignalAndWait();
        for (int i = worker; i < Count; i += Workers)
        {
            cells[i].Value = (sum + i) % 1009;
            if (i % 50 == step % 50) cells[i].Label = new string('x', step);
        }
        for (int i = worker; i < field.Length; i += Workers) field[i] = (sum + i) % 7;
        barrier.SignalAndWait();
    }
})).ToList();
threads.ForEach(thread => thread.Start());
threads.ForEach(thread => thread.Join());
Console.WriteLine($"{cells.Sum(cell => cell.Value + cell.Label.Length)} {field.Sum()}");

class Cell
{
    public long Value;
    public string Label = "";
}
