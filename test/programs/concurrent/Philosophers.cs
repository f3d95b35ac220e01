// Five diners take their forks in a fixed order, and a semaphore limits the seats.
var forks = Enumerable.Range(0, 5).Select(_ => new Fork()).ToArray();
using var seats = new SemaphoreSlim(3);
var diners = Enumerable.Range(0, 5).Select(seat => new Thread(() =>
{
    int next = (seat + 1) % 5;
    Fork first = forks[Math.Min(seat, next)], second = forks[Math.Max(seat, next)];
    for (int meal = 0; meal < 20 + seat; meal++)
    {
        seats.Wait();
        lock (first.Handle)
        lock (second.Handle)
        {
            first.Users.Add(seat);
            second.Users.Add(seat);
        }
        seats.Release();
    }
})).ToList();
diners.ForEach(diner => diner.Start());
diners.ForEach(diner => diner.Join());
foreach (Fork fork in forks) Console.WriteLine(string.Join(' ', fork.Users.CountBy(seat => seat).OrderBy(pair => pair.Key)));

class Fork
{
    public Lock Handle { get; } = new();
    public List<int> Users { get; } = [];
}
