classdef Net < handle
  % NET A stochastic Petri net.
  %   net = rarenet.Net();
  %   net.addPlace('queue', 0);
  %   net.addTransition('arrive', 'exp(1)', 'outputs', {'queue'});
  %   net.addTransition('serve', 'exp(2)', 'inputs', {'queue'});
  %   r = net.estimate('steady(queue >= 20)', 'rel_error', 0.02);
  %
  %   Making a net
  %     rarenet.Net()
  %     rarenet.Net.load(file, 'params', {name, value, ...}, 'net', name)
  %     rarenet.Net.parse(text, ...)
  %     rarenet.Net.fromMatrices(pre, post, marking, delays, 'places', names, 'params', p, 'servers', s, ...)
  %     net.copy()
  %
  %   Adding to it; a call that fails leaves the net as it was
  %     net.addParam(name, value)             net.setParam(name, value)
  %     net.addPlace(name, tokens, 'capacity', n, 'type', name, 'order', 'fifo')
  %     net.addTransition(name, delay, 'inputs', arcs, 'outputs', arcs, 'inhibitors', arcs, 'guard', text, ...)
  %     net.addGuard(transition, text)        net.addFormula(name, text)
  %     net.addReward(name, rate, 'impulses', {transition, value, ...})
  %     net.addMeasure(name, text)            net.extend(statements)
  %
  %   Estimating; rarenet.options lists the options
  %     r = net.estimate(measure, option, value, ..., 'progress', true)
  %     r = net.estimate({measure, measure, ...}, option, value, ...)
  %     r = net.sweep(measure, param, values, option, value, ...)
  %     job = net.start(measure, option, value, ...)
  %
  %   Reading it
  %     net.places()  net.transitions()  net.measures()  net.param(name)  net.inspect()  net.toSpn()  net.toDot()
  %
  %   Delays, guards, rewards and measures are text in the model language, and never function handles, because the
  %   library evaluates them on several threads. In MATLAB a net can be saved, and used inside PARFOR.
  %
  %   See also rarenet.Job, rarenet.options, rarenet.plotCurve, rarenet.mergeShards.

  properties (Hidden)
    owner
  end

  methods (Static)
    function net = load(file, varargin)
      % LOAD Read a .spn file, or another tool's.
      %   'params' takes a struct or {name, value, ...} that overrides parameters, and 'net' chooses among several
      %   nets in the file. Doubtful readings give warnings with the identifier rarenet:import.
      net = rarenet.Net(rarenet.internal.readNet(true, file, varargin));
    end

    function net = parse(text, varargin)
      % PARSE Read a model from text, or from a cell array of lines. The options are those of LOAD.
      net = rarenet.Net(rarenet.internal.readNet(false, strjoin(rarenet.internal.texts(text), newline()), varargin));
    end

    function net = fromMatrices(pre, post, marking, delays, varargin)
      % FROMMATRICES Make a net from matrices with a row for each place and a column for each transition.
      %   Transition t takes pre(p, t) tokens from place p and gives it post(p, t). MARKING holds the initial tokens.
      %   DELAYS is a vector of exponential rates, or a cell array of rates and of text such as 'det(2)' or 'imm'.
      %   'places' and 'transitions' give names in place of p1, p2, ... and t1, t2, ...
      %   'inhibitors' is a third matrix: where it is not 0, that many tokens disable the transition.
      %   'params' takes a struct or {name, value, ...}. Text in DELAYS, and in cells of MARKING, can name them.
      %   'servers' says how many timers each transition runs at once: one number for all, or one for each. With Inf
      %   a rate counts once for each set of input tokens.
      net = rarenet.Net();
      net.declare(rarenet.internal.matrixStatements(pre, post, marking, delays, varargin));
    end

    function net = loadobj(saved)
      % LOADOBJ Make a net again from what SAVEOBJ gave. LOAD and the workers of PARFOR call it.
      if isstruct(saved) && isfield(saved, 'spn')
        net = rarenet.Net.parse(saved.spn);
      else
        % It had been deleted, or was saved by a release that kept nothing of it.
        net = rarenet.Net();
        net.owner = [];
      end
    end
  end

  methods
    function net = Net(owner)
      % NET Make an empty net.
      if nargin == 0
        owner = rarenet.internal.call('net_new');
      elseif ~isa(owner, 'rarenet.internal.Owner')
        error('rarenet:argument', 'rarenet.Net takes no arguments; read a file with rarenet.Net.load');
      end
      net.owner = owner;
    end

    function delete(net)
      % DELETE Free the net now. Its jobs go on.
      net.owner = [];
    end

    function other = copy(net)
      % COPY Make an independent copy.
      other = rarenet.Net(net.call('net_clone'));
    end

    function saved = saveobj(net)
      % SAVEOBJ A struct that holds the net as text. SAVE and PARFOR call it.
      saved = struct();
      if rarenet.internal.isLive(net)
        saved.spn = net.toSpn();
      end
    end

    function addParam(net, name, value)
      % ADDPARAM Add a parameter: a number, an expression over other parameters, or a list.
      %   A vector is a list. Write a list of one item as {5}.
      if rarenet.internal.isList(value)
        items = arrayfun(@rarenet.internal.numeral, rarenet.internal.items(value), 'UniformOutput', false);
        net.define('param', name, ['[' strjoin(items, ', ') ']']);
      else
        net.define('param', name, rarenet.internal.expression(value));
      end
    end

    function setParam(net, name, value)
      % SETPARAM Change a parameter, a list, or an item such as 'life[2]'. All that is defined in terms of it follows.
      if rarenet.internal.isList(value)
        net.call('net_set_param_list', name, rarenet.internal.items(value));
      else
        net.call('net_set_param', name, rarenet.internal.number(value));
      end
    end

    function addPlace(net, name, tokens, varargin)
      % ADDPLACE Add a place with TOKENS at the start (0 by default): a number, or an expression over parameters.
      %   'capacity' bounds its tokens. With 'type' it is coloured, and TOKENS is text such as '3 * {size: 1}'.
      %   'order' is 'fifo', 'lifo' or 'random'.
      if nargin < 3
        tokens = 0;
      end
      net.declare(rarenet.internal.placeStatement(name, tokens, varargin));
    end

    function addTransition(net, name, delay, varargin)
      % ADDTRANSITION Add a transition. DELAY is text such as 'exp(2)', 'det(1)' or 'imm', or an exponential rate.
      %   'inputs', 'outputs'  places, each perhaps followed by its weight: {'a', 2, 'b'}. Text that is no place's
      %                        name is an arc of the model language, such as '(n) * a' or 'jobs(x)'
      %   'inhibitors'         places, each perhaps followed by the number of tokens that disables the transition
      %   'guard'              a condition such as 'a + b < 5'
      %   'servers', 'priority', 'weight', 'rarity'   numbers or expressions
      %   'set'                {place, value, ...}, assigned after the arcs
      %   'reset'              transitions whose timers restart when this one fires
      %   'resume'             true if a disabled timer keeps what is left
      isPlace = @(text) rarenet.internal.hasPlace(net, text);
      net.declare(rarenet.internal.transitionStatement(name, delay, varargin, isPlace));
    end

    function addGuard(net, transition, condition)
      % ADDGUARD Add a further condition for a transition to be enabled.
      index = net.call('net_find', rarenet.internal.part('transition'), transition);
      net.call('net_add_guard', index, net.call('guard_parse', rarenet.internal.text(condition)));
    end

    function addFormula(net, name, value)
      % ADDFORMULA Name an expression, so that other text can use it.
      net.define('formula', name, rarenet.internal.expression(value));
    end

    function addReward(net, name, rate, varargin)
      % ADDREWARD Add a reward that earns RATE per unit of time.
      %   'impulses' takes {transition, value, ...} for what each firing earns.
      given = rarenet.internal.named(varargin, struct('impulses', {{}}));
      impulses = rarenet.internal.assignments('impulse %s: %s', given.impulses);
      net.define('reward', name, strjoin([{['rate ' rarenet.internal.expression(rate)]}, impulses], ', '));
    end

    function addMeasure(net, name, measure)
      % ADDMEASURE Name a measure such as 'steady(queue) / throughput(serve)'.
      net.define('measure', name, rarenet.internal.expression(measure));
    end

    function extend(net, statements)
      % EXTEND Add statements of the model language, all or none, from text or a cell array of lines.
      net.call('net_extend', strjoin(rarenet.internal.texts(statements), newline()));
    end

    function result = estimate(net, measure, varargin)
      % ESTIMATE Estimate a measure, given by its name or as text, and return the result as a struct.
      %   Options follow as names and values, or as a struct; rarenet.options lists them. 'progress' takes true, to
      %   print the estimate so far, or a function that is called with it. Ctrl-C ends the run.
      %   A doubtful result gives warnings with the identifier rarenet:doubtful.
      %   A cell array of measures, such as net.measures(), gives a struct array of its shape.
      if iscell(measure) || (isstring(measure) && ~isscalar(measure))
        texts = rarenet.internal.texts(measure);
        if isempty(texts)
          error('rarenet:argument', 'expected at least one measure');
        end
        result = rarenet.internal.estimateEach(numel(texts), @(index) deal(net, texts{index}, ''), varargin);
        result = reshape(result, size(measure));
        return
      end
      [names, values] = rarenet.internal.pairs(varargin);
      own = strcmp(names, 'progress');
      show = rarenet.internal.progress(values(own));
      options = [names(~own); values(~own)];
      job = net.start(measure, options{:});
      cleanup = onCleanup(@() delete(job));
      while ~job.wait(0.25)
        show(job);
      end
      result = job.result();
      rarenet.internal.warnOfDoubts(result);
    end

    function job = start(net, measure, varargin)
      % START Begin an estimate in the background, and return a rarenet.Job. Later changes to the net do not reach it.
      job = rarenet.Job(net, measure, varargin{:});
    end

    function results = sweep(net, measure, params, values, varargin)
      % SWEEP Estimate a measure at each value of a parameter, and return a struct array. The net is not changed.
      %   r = net.sweep('overflow', 'n', [10 20 30]);  semilogy([10 20 30], [r.estimate])
      %   With cell arrays of names and of vectors, the array has a dimension for each parameter.
      %   Options are those of ESTIMATE.
      results = rarenet.internal.sweep(net.toSpn(), measure, params, values, varargin);
    end

    function names = places(net)
      % PLACES The names of the places, in the order of creation.
      names = net.namesOf('place');
    end

    function names = transitions(net)
      % TRANSITIONS The names of the transitions, in the order of creation.
      names = net.namesOf('transition');
    end

    function names = measures(net)
      % MEASURES The names of the measures.
      names = net.namesOf('measure');
    end

    function value = param(net, name)
      % PARAM The value of a parameter. A list is a row.
      value = rarenet.internal.paramValue(net, name);
    end

    function found = inspect(net)
      % INSPECT The net's size, invariants and bounds, and the methods that apply to its measures, as a struct.
      job = net.call('job_start_inspection');
      cleanup = onCleanup(@() delete(job));
      rarenet.internal.waitFor(job, Inf);
      found = rarenet.internal.readValue(rarenet.internal.call('job_result', job), '');
    end

    function text = toSpn(net)
      % TOSPN The net in the model language.
      text = net.call('net_write', 'spn');
    end

    function text = toDot(net)
      % TODOT The net as a picture for Graphviz.
      text = net.call('net_write', 'dot');
    end

    function disp(net)
      if ~isscalar(net)
        fprintf('  an array of %d rarenet.Net\n', numel(net));
      elseif ~rarenet.internal.isLive(net)
        fprintf('  a deleted rarenet.Net\n');
      else
        count = @(part) rarenet.internal.call('net_count', net.owner, rarenet.internal.part(part));
        fprintf('  rarenet.Net: places %d, transitions %d\n', count('place'), count('transition'));
      end
    end
  end

  methods (Hidden)
    function value = call(net, command, varargin)
      if ~rarenet.internal.isLive(net)
        error('rarenet:handle', 'this net has been deleted');
      end
      value = rarenet.internal.call(command, net.owner, varargin{:});
    end

    function define(net, keyword, name, value)
      net.declare([keyword ' ' rarenet.internal.quoted(name) ' = ' value]);
    end

    % Parts are added as statements, because the library takes those whole or not at all.
    function declare(net, statements)
      try
        net.call('net_extend', statements);
      catch failure
        error(failure.identifier, '%s', rarenet.internal.withoutPosition(failure.message));
      end
    end

    function names = namesOf(net, kind)
      part = rarenet.internal.part(kind);
      names = cell(1, net.call('net_count', part));
      for index = 1:numel(names)
        names{index} = net.call('net_name', part, index - 1);
      end
    end
  end
end
