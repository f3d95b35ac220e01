// Delegates: static, instance, virtual and struct targets, multicast lists, variance, equality, closures and events.
// nodes: 1
// collect: 7
Func<int, int> open = Tools.Twice;
Func<string> closedStatic = "abc".Shout;
Func<string> closedOverNull = ((string)null).Shout;
Console.WriteLine($"static: {open(21)} {open.Target is null}");
Console.WriteLine($"static closed over its first argument: {closedStatic()} {closedStatic.Target} {closedOverNull()}");

Animal dog = new Dog();
Func<string> speak = dog.Speak, throughInterface = ((ISpeak)dog).Speak, generic = dog.Fetch<int>;
Console.WriteLine($"virtual, interface, generic virtual, base: {speak()} {throughInterface()} {generic()} {((Dog)dog).BaseSpeak()()}");
try { dog = null; speak = dog.Speak; }
catch (NullReferenceException) { Console.WriteLine("virtual method of null: NullReferenceException"); }

var counter = new Counter();
Func<int> next = counter.Next;
Console.WriteLine($"struct target is boxed once: {next()} {next()} {counter.Count} {((Counter)next.Target).Count}");
Func<string> primitive = 255.ToString;
Mixed mixed = (ref int a, out long b, float c, (double, string) d) => { b = a++; return (d.Item1 + c, d.Item2 + "!"); };
int input = 5;
Console.WriteLine($"primitive target: {primitive()}");
Console.WriteLine($"ref, out and struct arguments: {mixed(ref input, out long output, 0.5f, (1.25, "x"))} {input} {output}");

string log = "";
Action a = () => log += "a", b = () => log += "b", c = () => log += "c";
string Run(Action action) { log = ""; action?.Invoke(); return log; }
Action all = a + b + c + a + b;
Console.WriteLine($"multicast: {Run(all)} {all.GetInvocationList().Length}");
Console.WriteLine($"removal takes the last run: {Run(all - a)} {Run(all - (a + b))} {Run(all - (a + c))} {a - a is null}");
Func<int, int> both = open + (x => x + 1);
Console.WriteLine($"the last result wins: {both(10)}");
Step steps = (ref int x) => x += 3;
steps += (ref int x) => x *= 10;
steps(ref input);
Console.WriteLine($"a ref argument passes down the list: {input}");
try { Run(a + (() => throw new InvalidOperationException()) + b); }
catch (InvalidOperationException) { Console.WriteLine($"an exception stops the list: {log}"); }

Func<object, string> describe = value => $"<{value}>";
Func<string, object> variant = describe;
Console.WriteLine($"variance: {variant("v")} {ReferenceEquals(variant, describe)} {(object)open is Func<int, object>}");
try { variant += text => text; }
catch (ArgumentException e) { Console.WriteLine($"combining variant delegates: {e.GetType().Name}"); }

Animal rex = new Dog(), fido = new Dog();
Console.WriteLine($"equal static: {open == new Func<int, int>(Tools.Twice)} {open.Equals(new Converter<int, int>(Tools.Twice))}");
Console.WriteLine($"equal instance: {new Func<string>(rex.Speak) == ((ISpeak)rex).Speak} {new Func<string>(rex.Speak) == fido.Speak}");
Console.WriteLine($"equal generic: {new Func<string>(rex.Fetch<string>) == rex.Fetch<string>} {new Func<string>(rex.Fetch<string>) == rex.Fetch<object>}");
Console.WriteLine($"equal lists: {a + b == a + b} {a + b == b + a}");
var wrapped = new Func<int, int>(both);
Console.WriteLine($"delegate to a delegate: {wrapped(1)} {wrapped == both} {ReferenceEquals(wrapped.Target, both)}");

Action closures = null;
for (int i = 0; i < 3; i++)
{
    int own = i;
    closures += () => log += $"{i}{own} ";
}
Console.WriteLine($"closures: {Run(closures).Trim()}");

var bell = new Bell();
void Once() { log += "once "; bell.Rang -= Once; }
bell.Rang += Once;
bell.Rang += a;
Console.WriteLine($"event: {Run(bell.Ring)}, then {Run(bell.Ring)}");

delegate (double, string) Mixed(ref int a, out long b, float c, (double, string) d);
delegate void Step(ref int value);
interface ISpeak { string Speak(); }

static class Tools
{
    public static int Twice(int value) => value * 2;
    public static string Shout(this string text) => text?.ToUpperInvariant() ?? "(null)";
}

class Animal : ISpeak
{
    public virtual string Speak() => "...";
    public virtual string Fetch<T>() => "no";
}

class Dog : Animal
{
    public override string Speak() => "woof";
    public override string Fetch<T>() => "fetched-" + typeof(T).Name;
    public Func<string> BaseSpeak() => base.Speak;
}

struct Counter
{
    public int Count;
    public int Next() => ++Count;
}

class Bell
{
    public event Action Rang;
    public void Ring() => Rang?.Invoke();
}
