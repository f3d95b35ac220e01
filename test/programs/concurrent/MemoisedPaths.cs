// A generic static cache of Lazy values, which compute each other: each runs once, whichever thread asks.
using System.Collections.Concurrent;
using System.Numerics;

int computed = 0;
var answers = await Task.WhenAll(Enumerable.Range(6, 5).Select(size => Task.Run(() => Paths(new Cell(size, 16 - size)))));
Console.WriteLine($"{string.Join(' ', answers)} from {computed} cells; {Memo<Cell, BigInteger>.Count} and {Memo<Cell, int>.Count} cached");

BigInteger Paths(Cell cell) => Memo<Cell, BigInteger>.Get(cell, () =>
{
    Interlocked.Increment(ref computed);
    return cell.X == 0 || cell.Y == 0 ? BigInteger.Pow(10, 20) : Paths(cell with { X = cell.X - 1 }) + Paths(cell with { Y = cell.Y - 1 });
});

record Cell(int X, int Y);

static class Memo<TKey, TValue>
{
    static readonly ConcurrentDictionary<TKey, Lazy<TValue>> Cache = new();
    public static int Count => Cache.Count;
    public static TValue Get(TKey key, Func<TValue> compute) => Cache.GetOrAdd(key, _ => new Lazy<TValue>(compute)).Value;
}
