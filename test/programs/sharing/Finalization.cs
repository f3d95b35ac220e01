// A shared object lives while any node can reach it, and is finalised once when none can.
// nodes: 3
// flags: --partitioner partitioners/last-node.mjs
using System.Runtime.CompilerServices;

var holder = new Node();
WeakReference weak = Link(holder);
Collect();
Elsewhere(() => Console.WriteLine($"reachable: {weak.IsAlive} {Node.Finalized} {holder.Next.Next.Next == holder.Next}"));
Elsewhere(() => holder.Next = null);
Console.WriteLine($"unlinked: {holder.Next == null}");
Collect();
Elsewhere(() => Console.WriteLine($"a cycle across nodes: {weak.IsAlive} {Node.Finalized}"));

Suppress();
Collect();
Console.WriteLine($"suppressed elsewhere: {Node.Finalized}");
GC.KeepAlive(holder);

[MethodImpl(MethodImplOptions.NoInlining)]
static WeakReference Link(Node holder)
{
    var here = holder.Next = new Node();
    Elsewhere(() => here.Next = new Node { Next = here });
    return new WeakReference(here);
}

[MethodImpl(MethodImplOptions.NoInlining)]
static void Suppress()
{
    var node = new Node();
    Elsewhere(() => GC.SuppressFinalize(node));
}

static void Collect()
{
    for (int round = 0; round < 3; round++)
    {
        GC.Collect();
        GC.WaitForPendingFinalizers();
        Thread.Sleep(100);
    }
}

[MethodImpl(MethodImplOptions.NoInlining)]
static void Elsewhere(Action action)
{
    var thread = new Thread(() => action());
    thread.Start();
    thread.Join();
}

class Node
{
    public static int Finalized;
    public Node Next;

    ~Node() => Interlocked.Increment(ref Finalized);
}
