// package: Castle.Core 5.1.1
// package: MathNet.Numerics 5.0.0
// package: Microsoft.Extensions.Caching.Memory 9.0.0
// package: Microsoft.Extensions.DependencyInjection 9.0.0
// package: morelinq 4.4.0
// package: Stateless 5.16.0
using Castle.DynamicProxy;
using MathNet.Numerics.LinearAlgebra;
using Microsoft.Extensions.Caching.Memory;
using Microsoft.Extensions.DependencyInjection;
using Stateless;

Cross.Use("Castle.Core", () => new ProxyGenerator(), generator => generator.CreateInterfaceProxyWithoutTarget<IComparable>(new Answering()).CompareTo(0));
Cross.Use("MathNet.Numerics", () => Matrix<double>.Build.DenseOfArray(new double[,] { { 2, 1 }, { 1, 3 } }).LU(), factors => factors.Solve(Vector<double>.Build.Dense([3.0, 4])).Sum());
Cross.Use("Caching.Memory", () => new MemoryCache(new MemoryCacheOptions()), cache => cache.GetOrCreate(typeof(Answering).GetMethod("Intercept"), _ => cache.Count));
Cross.Use("DependencyInjection", () => new ServiceCollection().AddSingleton<Answering>().AddScoped<Holder>().BuildServiceProvider(), services => services.CreateScope().ServiceProvider.GetService<Holder>().Answering == services.GetService<Answering>());
Cross.Use("morelinq", () => MoreLinq.Experimental.ExperimentalEnumerable.Memoize(Enumerable.Range(0, 5).Select(_ => Answering.Count++)), items => items.Sum());
Cross.Use("Stateless", () =>
{
    var machine = new StateMachine<DayOfWeek, string>(DayOfWeek.Sunday);
    for (var day = DayOfWeek.Sunday; day < DayOfWeek.Saturday; day++) machine.Configure(day).Permit("next", day + 1);
    return machine;
}, machine => { machine.Fire("next"); return machine.State; });

public class Answering : IInterceptor
{
    public static int Count;
    public void Intercept(IInvocation invocation) => invocation.ReturnValue = 7;
}

public record Holder(Answering Answering);
