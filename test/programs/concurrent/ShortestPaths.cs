// Breadth-first search over a graph of objects with cycles: each level's vertices are claimed in parallel.
using System.Collections.Concurrent;

var random = new Random(3);
var vertices = Enumerable.Range(0, 600).Select(_ => new Vertex()).ToArray();
foreach (Vertex vertex in vertices)
    for (int edge = 0; edge < 3; edge++) vertex.Neighbours.Add(vertices[random.Next(vertices.Length)]);

vertices[0].Distance = 0;
Vertex[] frontier = [vertices[0]];
for (int distance = 1; frontier.Length > 0; distance++)
{
    var found = new ConcurrentQueue<Vertex>();
    using var pending = new CountdownEvent(1);
    foreach (Vertex[] batch in frontier.Chunk(40))
    {
        pending.AddCount();
        ThreadPool.QueueUserWorkItem(work =>
        {
            foreach (Vertex neighbour in work.batch.SelectMany(vertex => vertex.Neighbours))
                if (Interlocked.CompareExchange(ref neighbour.Distance, work.distance, -1) == -1) found.Enqueue(neighbour);
            pending.Signal();
        }, (batch, distance), preferLocal: false);
    }
    pending.Signal();
    pending.Wait();
    frontier = [.. found];
}
Console.WriteLine(string.Join(' ', vertices.CountBy(vertex => vertex.Distance).OrderBy(pair => pair.Key)));

class Vertex
{
    public readonly HashSet<Vertex> Neighbours = [];
    public int Distance = -1;
}
