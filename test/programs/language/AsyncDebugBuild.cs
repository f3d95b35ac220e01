// Async methods and iterators as a Debug build makes them: classes for state machines, and awaits inside handlers.
// nodes: 1
// debug: yes
using System.Runtime.CompilerServices;

var ambient = new AsyncLocal<string> { Value = "outer" };
await Nested();
Console.WriteLine(ambient.Value);

using var cancellation = new CancellationTokenSource();
try
{
    await foreach (int square in Squares().WithCancellation(cancellation.Token))
    {
        Console.WriteLine(square);
        if (square > 5) await cancellation.CancelAsync();
    }
}
catch (OperationCanceledException error) { Console.WriteLine(error.Message); }

Task both = Task.WhenAll(Fail("first"), Fail("second"));
try { await both; }
catch (FormatException) { Console.WriteLine(string.Join(", ", both.Exception.InnerExceptions.Select(each => each.Message).Order())); }

try { await Task.Delay(Timeout.Infinite).WaitAsync(TimeSpan.FromMilliseconds(20)); }
catch (TimeoutException error) { Console.WriteLine(error.Message); }
Console.WriteLine(await Depth(20_000));

async Task Nested()
{
    ambient.Value = "inner";
    await using var lease = new Lease("lease");
    for (int attempt = 0; attempt < 3; attempt++)
    {
        try
        {
            if (attempt == 1) continue;
            await Fail($"attempt {attempt}");
        }
        catch (FormatException error) when (error.Message.EndsWith('0'))
        {
            await Task.Yield();
            Console.WriteLine($"caught {error.Message} in {ambient.Value}");
        }
        catch { return; }
        finally
        {
            await Task.Delay(1);
            Console.WriteLine($"finally {attempt}");
        }
    }
}

static async Task Fail(string message)
{
    await Task.Yield();
    throw new FormatException(message);
}

static async ValueTask<int> Depth(int remaining)
{
    await Task.Yield();
    return remaining == 0 ? 0 : 1 + await Depth(remaining - 1);
}

static async IAsyncEnumerable<int> Squares([EnumeratorCancellation] CancellationToken token = default)
{
    await using var lease = new Lease("squares");
    for (int number = 1; ; number++)
    {
        await Task.Delay(1, token);
        yield return number * number;
    }
}

readonly struct Lease(string name) : IAsyncDisposable
{
    public async ValueTask DisposeAsync()
    {
        await Task.Yield();
        Console.WriteLine($"released {name}");
    }
}
