// One thread changes every object of a collection, and another reads them all again, round after round.
// nodes: 1,2
// report: sum('messagesSent') < 2000
const int Rounds = 10;
Cell[] cells = [.. Enumerable.Range(0, 3000).Select(index => new Cell { Value = index })];
using var barrier = new Barrier(2);
var reader = new Thread(() =>
{
    for (int round = 0; round < Rounds; round++)
    {
        Console.WriteLine(cells.Sum(cell => cell.Value));
        barrier.SignalAndWait();
        barrier.SignalAndWait();
    }
});
reader.Start();
for (int round = 0; round < Rounds; round++)
{
    barrier.SignalAndWait();
    for (int index = 0; index < cells.Length; index++)
        if (round % 2 == 0 || index % 3 == 0) cells[index].Value += round + 1;
    barrier.SignalAndWait();
}
reader.Join();

class Cell
{
    public long Value;
}
