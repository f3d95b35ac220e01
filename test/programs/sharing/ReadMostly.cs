// Every thread searches one 260,000-object tree and a static table: they travel in bulk, once.
// nodes: 3
// report: nodes.every(n => n.id === 0 || n.objectsFetched > 100000)
// report: sum('messagesSent') < 10000
var root = Tree.Build(0, 1 << 18);
var sums = new long[6];
var threads = Enumerable.Range(0, 6).Select(worker => new Thread(() =>
{
    var random = new Random(worker);
    long sum = 0;
    for (int i = 0; i < 1_000_000; i++) sum += root.Depth(random.Next(1 << 18)) * Tree.Weights[i % 16];
    sums[worker] = sum;
})).ToList();
threads.ForEach(thread => thread.Start());
threads.ForEach(thread => thread.Join());
Console.WriteLine(string.Join(' ', sums));

class Tree(int key, Tree left, Tree right)
{
    public static readonly int[] Weights = [.. Enumerable.Range(1, 16)];

    public static Tree Build(int from, int to) =>
        from == to ? null : new Tree((from + to) / 2, Build(from, (from + to) / 2), Build((from + to) / 2 + 1, to));

    public int Depth(int wanted) => wanted == key ? 1 : 1 + (wanted < key ? left : right).Depth(wanted);
}
