// A large graph travels in bulk. Its objects keep their identity, and can still be written, locked and hashed.
// nodes: 2,3
// flags: --partitioner round-robin
// report: sum('messagesSent') < 2500
using System.Runtime.CompilerServices;

static Node Build(int depth, ref int next) =>
    new(next++) { Left = depth == 0 ? null : Build(depth - 1, ref next), Right = depth == 0 ? null : Build(depth - 1, ref next) };
static IEnumerable<Node> Walk(Node root)
{
    var pending = new Stack<Node>([root]);
    while (pending.TryPop(out var node))
    {
        yield return node;
        if (node.Left is not null) { pending.Push(node.Right); pending.Push(node.Left); }
    }
}
static void OnThreads(Action<int> body)
{
    var threads = Enumerable.Range(0, 3).Select(id => new Thread(() => body(id))).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
}

int count = 0;
var tree = Build(15, ref count);
var marked = Walk(tree).Where(node => node.Id % 5000 == 0).ToArray();
var hashes = marked.Select(RuntimeHelpers.GetHashCode).ToArray();
var lines = new string[3];
OnThreads(id =>
{
    var found = Walk(tree).Where(node => node.Id % 5000 == 0).ToArray();
    lines[id] = $"{Walk(tree).Sum(node => (long)node.Id)} {found.SequenceEqual(marked)} {found.Select(RuntimeHelpers.GetHashCode).SequenceEqual(hashes)}";
    foreach (var node in found) lock (node) node.Visits++;
});
Console.WriteLine(string.Join("\n", lines));

// The copies must not outlive these changes, or a collection.
marked[3].Left = marked[3].Right = null;
Walk(tree).Last().Visits = 1000;
GC.Collect();
OnThreads(id => lines[id] = $"{Walk(tree).Count()} {Walk(tree).Sum(node => node.Visits)}");
Console.WriteLine(string.Join("\n", lines));

class Node(int id)
{
    public readonly int Id = id;
    public Node Left, Right;
    public int Visits;
}
