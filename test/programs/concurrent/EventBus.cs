// Threads subscribe to an event, raise it, and unsubscribe with delegates that they make afresh.
using System.Text;

var bus = new Bus();
var listeners = Enumerable.Range(0, 4).Select(_ => new Listener()).ToArray();
OnThreads(index => bus.Priced += listeners[index].OnPriced);
OnThreads(index => { for (int tick = 1; tick <= 10; tick++) bus.Raise(new Quote((char)('a' + index), tick * 1.25m)); });
OnThreads(index => { if (index % 2 == 0) bus.Priced -= listeners[index].OnPriced; });
OnThreads(index => bus.Raise(new Quote('z', 100)));
Console.WriteLine($"{bus.ListenerCount} listen");
foreach (Listener listener in listeners) Console.WriteLine(listener);

static void OnThreads(Action<int> work)
{
    var threads = new Thread[4];
    for (int index = 0; index < threads.Length; index++) (threads[index] = new Thread(state => work((int)state))).Start(index);
    foreach (Thread thread in threads) thread.Join();
}

readonly record struct Quote(char Symbol, decimal Price);

class Bus
{
    public event EventHandler<Quote> Priced;
    public int ListenerCount => Priced.GetInvocationList().Length;
    public void Raise(Quote quote) => Priced?.Invoke(this, quote);
}

class Listener
{
    readonly StringBuilder symbols = new();
    decimal total;

    [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.Synchronized)]
    public void OnPriced(object sender, Quote quote)
    {
        symbols.Append(quote.Symbol);
        total += quote.Price;
    }

    public override string ToString() => $"{total} {string.Concat(symbols.ToString().Order())}";
}
