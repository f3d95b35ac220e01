// Actors own their state, take record messages from channels, and answer through completion sources.
using System.Threading.Channels;

var shelves = Enumerable.Range(0, 3).Select(_ => new Shelf()).ToArray();
int[] refusals = await Task.WhenAll(Enumerable.Range(0, 4).Select(client => Task.Run(async () =>
{
    int refused = 0;
    for (int order = 0; order < 15; order++)
    {
        Shelf shelf = shelves[order % 3];
        string item = $"item {client}";
        await shelf.Inbox.Writer.WriteAsync(new Stock(item, order));
        var take = new Take(item, 6, new(TaskCreationOptions.RunContinuationsAsynchronously));
        await shelf.Inbox.Writer.WriteAsync(take);
        try { await take.Reply.Task; }
        catch (InvalidOperationException) { refused++; }
    }
    return refused;
})));
Console.WriteLine(string.Join(' ', refusals));
foreach (Shelf shelf in shelves)
{
    shelf.Inbox.Writer.Complete();
    Console.WriteLine(string.Join(' ', await shelf.Closing));
}

abstract record Message;
record Stock(string Item, int Count) : Message;
record Take(string Item, int Count, TaskCompletionSource Reply) : Message;

class Shelf
{
    public Channel<Message> Inbox { get; } = Channel.CreateBounded<Message>(2);
    public Task<SortedDictionary<string, int>> Closing { get; }

    public Shelf() => Closing = Task.Run(Serve);

    async Task<SortedDictionary<string, int>> Serve()
    {
        var counts = new SortedDictionary<string, int>(StringComparer.Ordinal);
        await foreach (Message message in Inbox.Reader.ReadAllAsync())
        {
            switch (message)
            {
                case Stock(var item, var count):
                    counts[item] = counts.GetValueOrDefault(item) + count;
                    break;
                case Take(var item, var count, var reply) when counts[item] >= count:
                    counts[item] -= count;
                    reply.SetResult();
                    break;
                case Take take:
                    take.Reply.SetException(new InvalidOperationException());
                    break;
            }
        }
        return counts;
    }
}
