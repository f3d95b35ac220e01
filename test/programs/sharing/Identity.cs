// An object is the same object on every node: references, hash codes, cycles, delegates, types and boxes.
// nodes: 3
var key = new object();
var ring = new Link { Name = "a" };
ring.Next = new Link { Name = "b", Next = ring };
var byIdentity = new Dictionary<object, string> { [key] = "key", [ring] = "ring", [typeof(List<int>)] = "type" };
var byValue = new HashSet<(string, DayOfWeek)> { ("x", DayOfWeek.Friday) };
string built = new('z', 3);
object box = 7;
Func<int, string> describe = ring.Describe;
int hash = key.GetHashCode();

for (int round = 0; round < 3; round++)
{
    object[] back = null;
    var thread = new Thread(() =>
    {
        Console.WriteLine($"{byIdentity[key]} {byIdentity[ring.Next.Next]} {byIdentity[new List<int>().GetType()]} {byValue.Contains(("x", DayOfWeek.Friday))}");
        Console.WriteLine($"{key.GetHashCode() == hash} {describe(round)} {describe == ring.Describe} {ReferenceEquals(byValue.Comparer, EqualityComparer<(string, DayOfWeek)>.Default)}");
        var added = new Link { Name = $"c{round}", Next = ring.Next.Next };
        byIdentity[added] = added.Name;
        back = [key, built, box, "literal", string.Empty, Array.Empty<int>(), added, (Func<int, string>)added.Describe, Task.CompletedTask];
    });
    thread.Start();
    thread.Join();
    object[] expected = [key, built, box, "literal", "", Array.Empty<int>()];
    Console.WriteLine(string.Join(' ', expected.Zip(back, ReferenceEquals)));
    Console.WriteLine($"{byIdentity[back[6]]} {((Link)back[6]).Next == ring} {((Func<int, string>)back[7])(9)} {((Task)back[8]).IsCompletedSuccessfully}");
}

class Link
{
    public string Name;
    public Link Next;

    public string Describe(int number) => $"{Name}{number}->{Next.Name}";
}
