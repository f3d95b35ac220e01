// A plug-in allocates shards on other nodes and has them called there, as stubs, and places a static singleton.
// nodes: 3
// home: it has one thread, and only its calls travel
// flags: --partitioner partitioners/shards.ts
// report: nodes.every(n => n.id === 0 || (n.objectsAllocatedForPeers > 0 && n.callsServed >= 200))
// report: nodes.at(-1).staticSingletons.includes('Store.Audit')
// report: sum('bytesSent') < 20e6
using Store;

var shards = new IShard[4];
for (int i = 0; i < shards.Length; i++) shards[i] = new Shard(i);
for (int key = 0; key < 800; key++) shards[key % 4].Put(key, key * 3L);

Span<long> firstFew = stackalloc long[3];
foreach (var shard in shards)
{
    shard.Read(firstFew, out int count);
    long visited = 0;
    shard.Visit(value => visited += value);
    Console.WriteLine($"{shard} holds {count}, begins {string.Join(',', firstFew.ToArray())}, sums to {visited}, id {((Shard)shard).Id}");
}
lock (shards[0]) shards[0].Put(0, 1);
try { shards[1].Put(-1, 0); }
catch (ArgumentOutOfRangeException error) { Console.WriteLine(error.ParamName); }
Console.WriteLine($"audited {Audit.Writes}");

namespace Store
{
    interface IShard
    {
        void Put(int key, long value);
        void Read(Span<long> into, out int count);
        void Visit(Action<long> visitor);
    }

    class Shard(int id) : IShard
    {
        public readonly int Id = id;
        readonly long[] slots = Enumerable.Repeat(-1L, 4_000_000).ToArray();

        public void Put(int key, long value)
        {
            ArgumentOutOfRangeException.ThrowIfNegative(key);
            lock (this) slots[key] = value;
            Audit.Writes++;
        }

        public void Read(Span<long> into, out int count)
        {
            count = slots.Count(value => value >= 0);
            slots.Where(value => value >= 0).Take(into.Length).ToArray().CopyTo(into);
        }

        public void Visit(Action<long> visitor)
        {
            foreach (long value in slots) if (value >= 0) visitor(value);
        }

        public override string ToString() => $"shard {Id}";
    }

    static class Audit
    {
        public static int Writes;
    }
}
