// Allocation and collection: short-lived trees beside a long-lived one.
Kernel(10);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(18);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static long Kernel(int depth)
{
    var kept = Node.Grow(depth);
    long count = 0;
    for (int small = 4; small < depth; small += 4)
        for (int i = 0; i < 1 << (depth - small + 3); i++) count += Node.Grow(small).Count();
    return count + kept.Count();
}

sealed class Node(Node left, Node right)
{
    public static Node Grow(int depth) => depth == 0 ? new Node(null, null) : new Node(Grow(depth - 1), Grow(depth - 1));

    public int Count() => left == null ? 1 : 1 + left.Count() + right.Count();
}
