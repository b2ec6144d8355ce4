function [y, bound, t, peak] = rom_simulate(u, t, v0, breaks)
% Simulate the reduced model exported beside this file, and bound its error.
%
%   [y, bound, t, peak] = rom_simulate(u, t, v0, breaks)
%
%   u       A function of one time that gives the m inputs, or one value for all of them.
%           Or constants. Or samples, one row for each time in t, joined by straight lines.
%   t       Increasing times from 0 or later, at which y is wanted; or just the horizon T.
%   v0      The weights in x(0) = X0*v0, or one for all. The default is 1, and for a
%           joint ROM the v0 that it was made for.
%   breaks  Optional times at which u jumps or peaks. Steps are found without them, but a
%           pulse shorter than T/2000 can be missed, and the bound would then be too small.
%
%   y       The reduced model's output, one row for each time.
%   bound   The full model's output is within this of y, in the L2 norm over [0, t(end)].
%           It is the least that the model's proofs give, and Inf if there is no bound.
%           A proof at the corners holds only while u stays in the model's range.
%   peak    The same for norm(error) at any one time. Only some models have it, with v0 = 0.
%
%   Example:  [y, bound, t] = rom_simulate(@(t) exp(-t)*cos(t/2), 1, 0.1); plot(t, y)
%
%   Written by bilmor, for MATLAB and GNU Octave. It needs no toolbox.

bilmor_export = 'rom.mat';
rom = load(fullfile(fileparts(mfilename('fullpath')), bilmor_export), '-mat');
if rom.format_version > 2
    error('bilmor:version', 'The export has a newer format. Export this function again.');
end
if nargin < 2
    error('bilmor:input', 'Give the input u, and the times t or the horizon.');
end
is_joint = isfield(rom, 'rom_joint');
if nargin < 3 || isempty(v0)
    v0 = 1;
    if is_joint && isfield(rom, 'default_v0'), v0 = rom.default_v0; end
end
if nargin < 4, breaks = []; end

m = numel(rom.bilinear_inputs);
t = output_times(t);
u = checked_input(u, t, m);
bilinear = rom.bilinear_inputs(:).' ~= 0;
[mesh, norms, panels] = resolve_input(u, t, double(breaks(:)), bilinear);
if ~isfield(rom, 'load_inputs'), rom.load_inputs = ones(1, m); end
envelope = input_envelope(panels, bilinear, rom.load_inputs(:).' ~= 0);
outside = [];
if isfield(rom, 'range')
    slack = 4 * eps(rom.range);
    is_below = envelope.lowest < (rom.range(:, 1) - slack(:, 1)).';
    is_above = envelope.highest > (rom.range(:, 2) + slack(:, 2)).';
    outside = find((bilinear | is_joint) & (is_below | is_above), 1);
end
inside = isfield(rom, 'range') && isempty(outside);

y = 0;
bound = 0;
peak = 0;
if is_joint
    s = rom.rom;
    v0 = broadcast(v0, size(s.X0, 2), 'v0');
    y = (s.C * states(s, u, t, mesh, s.X0 * v0) + s.D * sample(u, t)).';
    bound = Inf;
    peak = Inf;
    if ~covers_start(rom, v0)
        warning('bilmor:range', 'This model was not made for this v0. There is no bound for it.');
    elseif inside && isfield(rom.rom_joint, 'bound_rms')
        bound = rom.rom_joint.bound_rms * sqrt(t(end)) * (1 + 4 * eps);
    end
end
if isfield(rom, 'rom_x0')
    s = rom.rom_x0;
    [r, q] = size(s.X0);
    v0 = broadcast(v0, q, 'v0');
    s.B = zeros(r, m);
    s.Equad = repmat({s.B}, 1, m);
    y = y + (s.C * states(s, u, t, mesh, s.X0 * v0)).';
    bound = bound + initial_bound(s, norm(v0), norms, envelope, inside);
    if bound > 0, peak = Inf; end
end
if isfield(rom, 'rom_B')
    s = rom.rom_B;
    y = y + (s.C * states(s, u, t, mesh, zeros(size(s.A, 1), 1)) + s.D * sample(u, t)).';
    if isfield(s, 'bound_relative') && s.bound_relative < 0.9 && inside
        s.bound_gain = min(s.bound_gain, gain_for_input(rom, envelope));
    end
    [in_l2, at_any_time] = input_bound(s, norms, envelope, inside);
    bound = bound + in_l2;
    peak = peak + at_any_time;
end
if ~isempty(outside) && isinf(bound)
    warning('bilmor:range', ['u%d takes values from %g to %g, and leaves the range from %g to ' ...
            '%g that this model was made for. There is no bound for this input.'], outside, ...
            envelope.lowest(outside), envelope.highest(outside), rom.range(outside, :));
end
end


function t = output_times(t)
if ~isnumeric(t) || isempty(t) || ~isreal(t) || ~all(isfinite(t(:)))
    error('bilmor:input', 't must hold finite times.');
end
t = double(t(:));
if isscalar(t), t = linspace(0, t, 501).'; end
if t(1) < 0 || any(diff(t) <= 0)
    error('bilmor:input', 'The times t must increase, from 0 or later.');
end
end


function covers = covers_start(rom, v0)
ends = zeros(0, 2);
if isfield(rom, 'default_v0'), ends = [rom.default_v0, rom.default_v0]; end
if isfield(rom, 'v0_range'), ends = rom.v0_range; end
covers = isempty(v0) || (~isempty(ends) && all(v0 >= ends(:, 1) & v0 <= ends(:, 2)));
end


function signal = checked_input(u, t, m)
% Return u as a function f of one time, or as the times t and a column of m values for each.
signal = struct('m', m, 'f', []);
if isa(u, 'function_handle')
    signal.f = u;
    return
end
if isvector(u) && numel(u) == numel(t) && numel(u) ~= m, u = u(:); end
if size(u, 1) == numel(t)
    if t(1) ~= 0
        error('bilmor:input', 'Samples of u must start at t = 0.');
    end
    if size(u, 2) == 1, u = repmat(u, 1, m); end
    if size(u, 2) ~= m || ~isreal(u) || ~all(isfinite(u(:)))
        error('bilmor:input', 'A row of u must hold finite real values: %d, or one for all.', m);
    end
    signal.t = t;
    signal.values = double(u).';
else
    signal.t = unique([0; t]);
    signal.values = repmat(broadcast(u, m, 'u'), 1, numel(signal.t));
end
end


function v = broadcast(v, count, name)
v = double(v(:));
if numel(v) == 1 && count ~= 1, v = v(ones(count, 1)); end
if numel(v) ~= count || ~isreal(v) || ~all(isfinite(v))
    error('bilmor:input', '%s must hold finite real values: %d, or one for all.', name, count);
end
end


function values = sample(u, times)
% Return the inputs, with a column for each time.
if isempty(u.f)
    values = interp1(u.t, u.values.', min(times(:), u.t(end))).';
    return
end
values = zeros(u.m, numel(times));
for k = 1:numel(times)
    values(:, k) = broadcast(u.f(times(k)), u.m, 'u(t)');
end
end


function [mesh, norms, panels] = resolve_input(u, t, breaks, bilinear)
% Halve panels until u is smooth on each, and integrate its norms by the 7-point
% Lobatto-Kronrod rule. The error estimates are added, so that the norms err upwards.
T = t(end);
nodes = ([-1; -sqrt(2/3); -1/sqrt(5); 0; 1/sqrt(5); sqrt(2/3); 1] + 1) / 2;
weights = [77 432 625 672 625 432 77] / 2940;
roughness = null(bsxfun(@power, nodes, 0:4).').';  % zero on polynomials up to degree 4
mesh = unique([t; breaks(breaks > 0 & breaks < T); linspace(0, T, 501).'; T * 2 .^ -(10:40).']);
pending = [mesh(1:end-1), mesh(2:end)];
m = numel(bilinear);
integrals = zeros(1, 3 + m);
edges = zeros(0, 2);
samples = zeros(7, 0, m);
while ~isempty(pending)
    h = pending(:, 2) - pending(:, 1);
    v = sample(u, min(bsxfun(@plus, pending(:, 1).', nodes * h.'), T));
    by_input = reshape(v.', 7, [], m);
    squares = sum(v .^ 2, 1);
    f = reshape([double(bilinear) * v .^ 2; squares; sqrt(squares); v].', 7, []);
    areas = bsxfun(@times, h, reshape(weights * abs(f), [], 3 + m));
    errors = bsxfun(@times, h, reshape(sum(abs(roughness * f), 1), [], 3 + m));
    allowed = 1e-9 * (integrals + sum(areas, 1));
    middles = (pending(:, 1) + pending(:, 2)) / 2;
    rough = any(bsxfun(@gt, errors, allowed), 2) & middles > pending(:, 1) & middles < pending(:, 2);
    integrals = integrals + sum(areas(~rough, :) + errors(~rough, :), 1);
    edges = [edges; pending(~rough, :)]; %#ok<AGROW>
    samples = cat(2, samples, by_input(:, ~rough, :));
    mesh = [mesh; middles(rough)]; %#ok<AGROW>
    pending = [pending(rough, 1), middles(rough); middles(rough), pending(rough, 2)];
    if numel(mesh) > 2e5 + 4 * numel(t)
        error('bilmor:input', 'u is too rough to integrate. Give it as samples.');
    end
end
mesh = sort(mesh);
integrals = integrals * (1 + 1e-7);
norms = struct('energy0', integrals(1), 'l2', sqrt(integrals(2)), 'l1', integrals(3));
[~, order] = sort(edges(:, 1));
panels = struct('widths', diff(mesh), 'samples', samples(:, order, :), 'nodes', nodes, ...
                'roughness', roughness);
end


function envelope = input_envelope(panels, bilinear, loads)
% Return short cells, and in each a value below and above each input. They come from the polynomial
% through a panel's samples, widened by that polynomial's estimated error and by its curvature.
count = numel(panels.widths);
cells = max(8, ceil(1e5 / count));
powers = @(points) bsxfun(@power, 2 * points - 1, 0:6);
to_edges = powers((0:cells).' / cells) / powers(panels.nodes);
envelope.widths = kron(panels.widths / cells, ones(cells, 1));
envelope.bilinear = bilinear;
envelope.low = zeros(count * cells, numel(loads));
envelope.high = envelope.low;
for k = 1:numel(loads)
    samples = panels.samples(:, :, k);
    fine = to_edges * samples;
    rounding = 64 * eps(max(abs(samples), [], 1));
    uncertainty = 4 * sum(abs(panels.roughness * samples), 1) + rounding;
    margin = uncertainty + max(abs(diff(fine, 2, 1)), [], 1) / 4;
    low = bsxfun(@minus, min(fine(1:end-1, :), fine(2:end, :)), margin);
    high = bsxfun(@plus, max(fine(1:end-1, :), fine(2:end, :)), margin);
    envelope.low(:, k) = low(:);
    envelope.high(:, k) = high(:);
    % These are the values that u takes, so that one that touches its range's end is within it.
    envelope.lowest(k) = min([samples(:).', min(fine, [], 1) + uncertainty]);
    envelope.highest(k) = max([samples(:).', max(fine, [], 1) - uncertainty]);
end
envelope.power = sum(max(-envelope.low(:, loads), envelope.high(:, loads)) .^ 2, 2);
end


function bound = initial_bound(s, size_v0, norms, envelope, inside)
bound = amplified(s.gamma * (s.gamma * norms.energy0) / 2 + log(size_v0), s.bound_v0);
if isfield(s, 'frame')
    factors = frame_factors(s.frame, envelope);
    bound = min(bound, amplified(factors.v0 + log(size_v0), s.frame.bound_v0));
end
if isfield(s, 'bound_initial') && inside
    bound = min(bound, s.bound_initial * size_v0);
end
end


function [bound, peak] = input_bound(s, norms, envelope, inside)
growth = s.gamma * (s.gamma * norms.energy0) / 2;
l2 = growth + log(norms.l2);
[bound, peak] = input_terms(s, struct('l2', l2, 'l1', growth + log(norms.l1), 'peak', l2));
if isfield(s, 'frame')
    [in_frame, peak_in_frame] = input_terms(s.frame, frame_factors(s.frame, envelope));
    bound = min(bound, in_frame);
    peak = min(peak, peak_in_frame);
end
if isfield(s, 'bound_gain') && inside
    bound = min(bound, s.bound_gain * sqrt(envelope.power.' * envelope.widths) * (1 + 1e-7));
end
end


function gain = gain_for_input(rom, envelope)
% The proof bounds ||sqrt(c)*e|| by bound_relative*||w/sqrt(c)||. c is multilinear, and at each
% corner 1 over the steady gain. So the least c among the input's values gives a plain gain.
s = rom.rom_B;
weights = ones(size(s.C, 1), 1);
if isfield(rom, 'output_weights'), weights = rom.output_weights; end
varying = find(envelope.bilinear(:) & rom.range(:, 1) < rom.range(:, 2)).';
c = zeros(2 ^ numel(varying), 1);
for corner = 1:numel(c)
    side = ones(size(envelope.bilinear));
    side(varying) = 1 + mod(floor((corner - 1) ./ 2 .^ (0:numel(varying) - 1)), 2);
    A = s.A;
    for k = find(envelope.bilinear)
        A = A + rom.range(k, side(k)) * s.N{k};
    end
    steady = diag(weights) * (s.D - s.C * (A \ s.B));
    % The bound holds at rest too, so the ROM's steady gain is within that share of the true one.
    c(corner) = (1 - s.bound_relative) / (1.01 * norm(steady(:, rom.load_inputs ~= 0)));
end
for k = varying
    taken = [min(envelope.low(:, k)); max(envelope.high(:, k))];
    shares = min(max((taken - rom.range(k, 1)) / diff(rom.range(k, :)), 0), 1);
    c = ([1 - shares, shares] * reshape(c, 2, [])).';
end
gain = s.bound_relative / min(c(:));
end


function [bound, peak] = input_terms(constants, factors)
bound = amplified(factors.l2, constants.bound_l2) + amplified(factors.l1, constants.bound_l1);
peak = Inf;
if constants.bound_l2 == 0, peak = amplified(factors.peak, constants.bound_l1); end
end


function factors = frame_factors(frame, envelope)
% Return the logarithms of the factors of the frame's constants. The export's readme has the
% formulas. Each is solved exactly for a g and a power that are constant in each cell.
widths = envelope.widths;
g = -2 * frame.shift * ones(size(widths));
for k = find(envelope.bilinear)
    distances = max(frame.centre(k) - envelope.low(:, k), envelope.high(:, k) - frame.centre(k));
    g = g + (frame.gamma(k) * distances) .^ 2;
end
steps = g .* widths;
if ~all(steps < 1e100)
    factors = struct('v0', Inf, 'l2', Inf, 'l1', Inf, 'peak', Inf);
    return
end
power = log(envelope.power);
magnitude = max(abs(steps), 1e-100);
once = max(steps, 0) + log(-expm1(-magnitude) ./ magnitude) + log(widths);  % of exp(g*t) in a cell

% The cells' steps z -> exp(growth)*z + exp(added), and W's backwards, composed by doubling.
growth = steps;
added = power + once;
rise = steps;
W = max(steps, 0);
for span = 2 .^ (0:nextpow2(numel(steps)) - 1)
    early = 1:numel(steps) - span;
    late = early + span;
    added(late) = log_add(added(late), growth(late) + added(early));
    growth(late) = growth(late) + growth(early);
    W(early) = max(W(early), rise(early) + W(late));
    rise(early) = rise(early) + rise(late);
end
z = [-Inf; added];
own = power + once + log(widths) - log(2 - min(max(-steps / 2, 0), 1));
by_z = log_sum(log_add(z(1:end-1) + once, own)) / 2;
by_l1 = max(W) / 2 + log_sum(power / 2 + log(widths));
weighted = power + [W(2:end); 0] + max(once, log(widths));
factors = struct('v0', W(1) / 2, 'l2', log_sum(weighted) / 2, 'l1', min(by_z, by_l1), ...
                 'peak', max(z) / 2);
factors = structfun(@(x) x + 1e-7, factors, 'UniformOutput', false);
end


function value = log_add(a, b)
value = max(a, b) + log1p(exp(min(-abs(a - b), 0)));  % min drops the NaN of -Inf - (-Inf)
end


function value = log_sum(logs)
value = max(logs);
if isfinite(value), value = value + log(sum(exp(logs - value))); end
end


function value = amplified(log_factor, constant)
% Return exp(log_factor) * constant, which is Inf if the constant is Inf or the factor unknown.
if isinf(constant) || isnan(log_factor)
    value = Inf;
elseif constant == 0
    value = 0;
else
    value = exp(log_factor + log(constant));
end
end


function X = states(s, u, t, mesh, x)
% Return the state at each time of t, from x at the time 0.
s.bilinear = find(cellfun(@(N) any(N(:)), s.N));
s.quadratic = find(cellfun(@(G) any(G(:)), s.Equad));
if isempty(u.f)
    mesh = u.t;
    X = [x, zeros(numel(x), numel(mesh) - 1)];
    for first = 1:128:numel(mesh) - 1
        rows = first:min(first + 128, numel(mesh));
        X(:, rows) = states_at_samples(s, mesh(rows), u.values(:, rows), X(:, first));
    end
else
    X = integrate(s, u, mesh, x);
end
[~, wanted] = ismember(t, mesh);
X = X(:, wanted);
end


function X = states_at_samples(s, t, U, x)
% Return the states at the samples. In the modes of the matrix for a middle input, all steps are
% taken at once. Where that fails, the samples are split, and at last taken step by step.
centre = (min(U, [], 2) + max(U, [], 2)) / 2;
M = s.A;
for k = s.bilinear
    M = M + centre(k) * s.N{k};
end
if norm(M - M.', 1) <= 1e-14 * norm(M, 1), M = (M + M.') / 2; end
[S, poles] = eig(M);
has_modes = rcond(S) > 1e-7;
if has_modes
    modes = struct('S', S, 'poles', diag(poles), 'centre', centre);
    modes.N = cell(size(s.N));
    for k = s.bilinear
        modes.N{k} = S \ (s.N{k} * S);
    end
    fine = t;
    for pass = 1:8
        [X, errors] = relax(s, modes, fine, interp1(t, U.', fine).', x);
        if ~all(isfinite(errors)) || numel(fine) > 5000, break, end
        if all(errors <= 1)
            X = X(:, ismember(fine, t));
            return
        end
        h = diff(fine);
        added = fine([errors > 1; false]) + h(errors > 1) / 2;
        % After a kink, a fast mode needs short steps only at first.
        added = [added; fine([errors > 30; false]) + h(errors > 30) / 8]; %#ok<AGROW>
        fine = unique([fine; added]);
    end
end
if has_modes && numel(t) > 2
    half = ceil(numel(t) / 2);
    X = states_at_samples(s, t(1:half), U(:, 1:half), x);
    X = [X(:, 1:end-1), states_at_samples(s, t(half:end), U(:, half:end), X(:, end))];
    return
end
X = repmat(x, 1, numel(t));
for k = 2:numel(t)
    line = @(time) U(:, k - 1) + (U(:, k) - U(:, k - 1)) * (time / (t(k) - t(k - 1)));
    ends = integrate(s, struct('m', size(U, 1), 'f', line), [0; t(k) - t(k - 1)], X(:, k - 1));
    X(:, k) = ends(:, 2);
end
end


function [X, errors] = relax(s, modes, t, U, x)
% Solve z' = poles.*z + g, where g holds the loads and what the frozen matrix leaves out. In each
% step g is a quartic through five nodes, which is integrated exactly, and g and z are iterated.
% errors has each step's error as a share of the tolerance, and is Inf if that did not converge.
nodes = (1 - cos(pi * (0:4) / 4)) / 2;
r = numel(x);
n = numel(t) - 1;
h = diff(t).';
V = kron(1 - nodes, U(:, 1:n)) + kron(nodes, U(:, 2:end));
loads = s.B * V;
for k = s.quadratic
    loads = loads + bsxfun(@times, s.Equad{k} * V, V(k, :));
end
loads = modes.S \ loads;
lengths = kron(nodes(2:end), h);
phi = phi_functions(modes.poles * lengths);
for j = 0:4
    factor = factorial(j) * lengths .* kron(nodes(2:end) .^ j, ones(1, n));
    phi{j + 2} = reshape(bsxfun(@times, phi{j + 2}, factor), r * n, 4);
end
decay = reshape(phi{1}, r * n, 4);
to_powers = inv(bsxfun(@power, nodes, (0:4).'));
start = modes.S \ x;
Z = repmat(start, 1, 5 * n);
errors = Inf(n, 1);
change = Inf;
for iteration = 1:60
    g = loads;
    for k = s.bilinear
        g = g + bsxfun(@times, modes.N{k} * Z, V(k, :) - modes.centre(k));
    end
    powers = reshape(g, r * n, 5) * to_powers; %#ok<MINV>
    gained = 0;
    for j = 1:5
        gained = gained + bsxfun(@times, phi{j + 1}, powers(:, j));
    end
    % The steps z -> a.*z + b are composed by doubling.
    a = reshape(decay(:, 4), r, n);
    b = reshape(gained(:, 4), r, n);
    b(:, 1) = b(:, 1) + a(:, 1) .* start;
    for span = 2 .^ (0:nextpow2(n) - 1)
        b(:, span + 1:n) = b(:, span + 1:n) + a(:, span + 1:n) .* b(:, 1:n - span);
        a(:, span + 1:n) = a(:, span + 1:n) .* a(:, 1:n - span);
    end
    first = reshape([start, b(:, 1:n - 1)], [], 1);
    last = Z(:, 4 * n + 1:end);
    Z = reshape([first, bsxfun(@times, decay, first) + gained], r, 5 * n);
    X = [x, real(modes.S * b)];
    allowed = 1e-7 * max(max(abs(X(:))), realmin);
    before = change;
    change = max(max(abs(modes.S * (b - last))));
    if ~all(isfinite(X(:))) || (iteration > 6 && change > 0.8 * before), return, end
    if isempty(s.bilinear) || (iteration > 1 && change <= allowed / 10)
        % The quartic's last Chebyshev term is taken for its error.
        last_term = powers(:, 5) .* phi{2}(:, 4) / 128;
        errors = max(abs(modes.S * reshape(last_term, r, n)), [], 1).' / (10 * allowed);
        return
    end
end
end


function phi = phi_functions(z)
% phi{1} is exp(z), and phi{j + 1} is the sum of z^i/(i + j)! over i >= 0.
phi = {exp(z)};
for j = 1:5
    phi{j + 1} = (phi{j} - 1 / factorial(j - 1)) ./ z;
end
small = abs(z) < 0.5;
near = z(small);
series = zeros(size(near));
inverses = 1 ./ factorial(1:16);
for j = 16:-1:1
    series = series .* near + inverses(j);
    if j <= 5, phi{j + 1}(small) = series; end
end
end


function X = integrate(s, u, mesh, x)
% Return the state at every point of the mesh. Each step is checked against two half steps.
X = zeros(numel(x), numel(mesh));
X(:, 1) = x;
scale = norm(x);
shortest = 16 * eps(mesh(end));
h = mesh(end);
for k = 2:numel(mesh)
    time = mesh(k - 1);
    while time < mesh(k)
        next = min(time + h, mesh(k));
        step = next - time;
        whole = advance(s, u, time, step, x);
        halves = advance(s, u, time + step / 2, step / 2, advance(s, u, time, step / 2, x));
        if ~all(isfinite(halves))
            error('bilmor:overflow', 'The state overflows near t = %g. Use a weaker input.', time);
        end
        if norm(whole - halves) <= 1e-9 * max(scale, norm(halves)) || h <= shortest
            x = halves;
            time = next;
            scale = max(scale, norm(x));
            h = max(h, 2 * step);
        else
            h = max(step / 4, shortest);
        end
    end
    X(:, k) = x;
end
end


function x = advance(s, u, time, h, x)
% Take one step, from the equation x' = A*x + f at the three Radau nodes.
nodes = [4 - sqrt(6), 4 + sqrt(6), 10] / 10;
A = {s.A, s.A, s.A};
f = zeros(numel(x), 3);
V = sample(u, time + nodes * h);
for j = 1:3
    B = s.B;
    for k = s.bilinear
        A{j} = A{j} + V(k, j) * s.N{k};
    end
    for k = s.quadratic
        B = B + V(k, j) * s.Equad{k};
    end
    f(:, j) = B * V(:, j);
end
% Beyond this size, the squarings in expm would lose the slow modes.
if all(A{1}(:) == A{2}(:) & A{2}(:) == A{3}(:)) && h * norm(A{1}, 1) < 1e5
    x = exponential(h * A{1}, h * f, nodes, x);
else
    x = radau(A, f, h, x);
end
end


function x = exponential(A, f, nodes, x)
% This step is exact for a constant A and the parabola through f, however fast a mode vibrates.
derivatives = f / [ones(1, 3); nodes; nodes .^ 2 / 2];
scale = max(norm(derivatives, 1), realmin);
flow = expm([A, derivatives / scale; zeros(3, numel(x)), diag([1 1], -1)]);
x = flow(1:end-3, 1:end-2) * [x; scale];
end


function x = radau(A, f, h, x)
% The three-stage Radau IIA method: stiff, of order 5, and here a linear solve.
w = sqrt(6);
a = h * [(88 - 7*w) / 360,     (296 - 169*w) / 1800, (-2 + 3*w) / 225
         (296 + 169*w) / 1800, (88 + 7*w) / 360,     (-2 - 3*w) / 225
         (16 - w) / 36,        (16 + w) / 36,        1 / 9];
r = numel(x);
lhs = eye(3 * r) - [kron(a(:, 1), A{1}), kron(a(:, 2), A{2}), kron(a(:, 3), A{3})];
stages = lhs \ ([x; x; x] + reshape(f * a.', [], 1));
x = stages(2 * r + 1:end);
end
