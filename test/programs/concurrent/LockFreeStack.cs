// Compare-and-swap loops, written by hand: a linked stack, a sum of doubles, and an immutable dictionary.
using System.Collections.Immutable;

Node top = null;
double sum = 0;
var byRemainder = ImmutableSortedDictionary<int, int>.Empty;
Together(worker =>
{
    for (int index = 0; index < 40; index++)
    {
        var node = new Node(worker * 40 + index);
        do node.Next = Volatile.Read(ref top);
        while (Interlocked.CompareExchange(ref top, node, node.Next) != node.Next);
    }
});
Together(_ =>
{
    while (Volatile.Read(ref top) is { } node)
    {
        if (Interlocked.CompareExchange(ref top, node.Next, node) != node) continue;
        double seen;
        do seen = Volatile.Read(ref sum);
        while (Interlocked.CompareExchange(ref sum, seen + node.Value / 4.0, seen) != seen);
        ImmutableInterlocked.Update(ref byRemainder, map => map.SetItem(node.Value % 7, map.GetValueOrDefault(node.Value % 7) + 1));
    }
});
Console.WriteLine($"{sum} {string.Join(' ', byRemainder)}");

static void Together(Action<int> work)
{
    var threads = Enumerable.Range(0, 4).Select(worker => new Thread(() => work(worker))).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
}

class Node(int value)
{
    public readonly int Value = value;
    public Node Next;
}
