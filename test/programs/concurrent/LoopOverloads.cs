// Every form of parallel loop runs each iteration once, wherever it runs.
// forced: work.filter(each => each.isLoop).length >= 12 && work.every(each => !each.isLoop || each.countByNode.slice(1).some(count => count > 0))
using System.Collections.Concurrent;

const int Count = 96;
var items = Enumerable.Range(0, Count).ToArray();
var hits = new int[Count];
long total = 0;
var options = new ParallelOptions();

void Hit(long index) => hits[index] += 1 + (int)index % 3;
void Add(long part) => Interlocked.Add(ref total, part);
void Show(string name)
{
    Console.WriteLine($"{name}: {hits.Select((hit, index) => hit == 1 + index % 3).Count(right => right)} right, {total}");
    Array.Clear(hits);
    total = 0;
}

Parallel.For(0, Count, i => Hit(i)); Show("int");
Parallel.For(-40, Count - 40, options, i => Hit(i + 40)); Show("negative");
Parallel.For(long.MaxValue - Count, long.MaxValue, i => Hit(long.MaxValue - 1 - i)); Show("long, at its end");
Parallel.For(int.MaxValue - Count, int.MaxValue, (i, state) => Hit(int.MaxValue - 1 - i)); Show("int, at its end");
Parallel.For(0L, Count, options, (i, state) => Hit(i)); Show("long, with state");
Parallel.For(0, Count, () => 0L, (i, _, sum) => { Hit(i); return sum + i; }, Add); Show("local");
Parallel.For(0L, Count, options, () => new List<long>(), (i, _, list) => { Hit(i); list.Add(i); return list; }, list => Add(list.Sum())); Show("local list");
Parallel.ForEach(items, item => Hit(item)); Show("array");
Parallel.ForEach(items.ToList(), (item, _) => Hit(item)); Show("list");
Parallel.ForEach(items, (item, _, index) => { Hit(item); Add(index * item); }); Show("indexed");
Parallel.ForEach(items, () => 0L, (item, _, sum) => { Hit(item); return sum + item; }, Add); Show("array, local");
Parallel.ForEach(items.ToList(), options, () => 0L, (item, _, index, sum) => { Hit(item); return sum + index; }, Add); Show("list, local");
Parallel.ForEach(items.Where(_ => true), (item, _, index) => { Hit(item); Add(index * item); }); Show("sequence");
Parallel.ForEach(Partitioner.Create(0, Count, 7), range => { for (int i = range.Item1; i < range.Item2; i++) Hit(i); }); Show("ranges");
Parallel.ForEach(Partitioner.Create(items, true), () => 0L, (item, _, sum) => { Hit(item); return sum + item; }, Add); Show("partitioner");
Parallel.Invoke(items.Select(item => (Action)(() => Hit(item))).ToArray()); Show("many actions");
Parallel.Invoke(() => Add(1), () => Add(20), () => Add(300)); Show("few actions");
await Parallel.ForAsync(0, Count, async (i, _) => { await Task.Yield(); Hit(i); }); Show("async");
await Parallel.ForEachAsync(items, async (item, _) => { Hit(item); await Task.Yield(); }); Show("async, each");
items.AsParallel().ForAll(item => Hit(item)); Show("query");
Add(items.AsParallel().AsOrdered().Select(item => (long)item * item).Where(square => square % 2 == 0).Skip(5).First()); Show("ordered query");
Add((await Task.WhenAll(items.Select(item => Task.Run(() => { Hit(item); return (long)item; })))).Sum()); Show("tasks");
Console.WriteLine(Parallel.For(5, 5, _ => throw new Exception()).IsCompleted);
