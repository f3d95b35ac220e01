// An async crawl of a made-up web, with a throttle, a shared set of visited pages, and pages that fail.
using System.Collections.Concurrent;

var visited = new ConcurrentDictionary<string, int>(StringComparer.OrdinalIgnoreCase);
var failures = new ConcurrentBag<string>();
using var throttle = new SemaphoreSlim(4);
await Visit("page/1");
Console.WriteLine($"{visited.Count} pages, {visited.Values.Sum()} links");
Console.WriteLine(string.Join(", ", failures.Order(StringComparer.Ordinal)));

async Task Visit(string address)
{
    if (!visited.TryAdd(address, 0)) return;
    string[] links = [];
    await throttle.WaitAsync();
    try { links = await Task.Run(() => Download(int.Parse(address[5..]))); }
    catch (IOException error) { failures.Add(error.Message); }
    finally { throttle.Release(); }
    visited[address] = links.Length;
    await Task.WhenAll(links.Select(Visit));
}

static async Task<string[]> Download(int page)
{
    await Task.Delay(page % 3);
    if (page % 13 == 0) throw new IOException($"{page} is gone");
    return [$"page/{page * 2 % 61}", $"PAGE/{(page * 7 + 3) % 61}"];
}
